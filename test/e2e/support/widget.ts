// n8n's chat widget on a page of its own, as a site embeds it.
import { join } from 'node:path';

import { cached } from '../../../scripts/lib/cache';
import { npm, run } from '../../../scripts/lib/command';

const VERSION = '1.37.0';

/** Its bundle needs none of its many dependencies, so only the package itself is fetched. */
const widgetFiles = () =>
	cached(`chat-${VERSION}`, async (cwd) => {
		await npm(['pack', `@n8n/chat@${VERSION}`, '--loglevel=error'], { cwd });
		await run('tar', ['xzf', `n8n-chat-${VERSION}.tgz`, '--strip-components=2', 'package/dist'], {
			cwd,
		});
	});

export async function openWidget({ editor, n8n }, { nodes }) {
	const [folder, page] = [await widgetFiles(), await editor.page.context().newPage()];
	const { webhookId } = nodes.find(({ type }) => type.endsWith('.chatTrigger'));
	const settings = {
		webhookUrl: `/webhook/${webhookId}/chat`,
		mode: 'fullscreen',
		enableStreaming: true,
		initialMessages: [],
		loadPreviousSession: false,
	};
	const body = `<meta charset="utf-8"><link rel="stylesheet" href="style.css"><div id="n8n-chat" style="height:95vh"></div>
		<script type="module">import { createChat } from './chat.bundle.es.js'; createChat(${JSON.stringify(settings)});</script>`;
	await page.route('**/site/*', (route) => {
		const file = route.request().url().split('/').at(-1);
		return route.fulfill(
			file === 'index' ? { contentType: 'text/html', body } : { path: join(folder, file) },
		);
	});
	await page.goto(`${n8n.url}/site/index`);
	const replies = page.locator('.chat-message-from-bot:not(.chat-message-typing)');
	return {
		page,
		see: (text) => replies.getByText(text).last().waitFor(),
		replies: async () => (await replies.allInnerTexts()).map((text) => text.trim()),
		async send(text) {
			await page.locator('textarea').fill(text);
			await page.locator('.chat-input-send-button:enabled').click();
		},
	};
}
