// n8n's editor in Chromium, for the browser tests and the screenshots.
const fs = require('node:fs');
const path = require('node:path');
const { chromium, devices } = require('playwright-core');

function findChromium() {
	const found = [process.env.CHROMIUM ?? []]
		.flat()
		.concat(process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, 'chromium')))
		.find((file) => fs.existsSync(file));
	if (!found) throw new Error('Chromium was not found. Install it, or set CHROMIUM to its path.');
	return found;
}

const FLOATING_BUTTONS =
	'.vue-flow__panel, [class*=executionButtons], [class*=nodeButtonsWrapper] { display: none !important }';

async function openEditor(n8n, { theme = 'light', width = 1500, height = 900 } = {}) {
	const browser = await chromium.launch({
		executablePath: findChromium(),
		// No name resolves, so the browser talks to nothing but loopback.
		args: [
			'--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
			'--disable-gpu',
			'--disable-quic',
		],
	});
	const context = await browser.newContext({
		viewport: { width, height },
		// n8n takes a headless browser for a link preview, whose approvals do not count.
		userAgent: devices['Desktop Chrome'].userAgent,
		colorScheme: theme,
		reducedMotion: 'reduce',
		permissions: ['clipboard-read', 'clipboard-write'],
	});
	await context.request.post(`${n8n.url}/rest/login`, {
		data: { emailOrLdapLoginId: n8n.login.email, password: n8n.login.password },
	});
	const page = await context.newPage();
	page.setDefaultTimeout(30_000);
	const byId = (id, within = page) => within.locator(`[data-test-id="${id}"]`);
	const node = (name) => page.locator(`[data-test-id="canvas-node"][data-node-name="${name}"]`);

	const replies = page.locator('.chat-message-from-bot:not(.chat-message-typing)');
	const lastReply = async () => (await replies.last().innerText()).trim();
	const outputsOf = async (name) =>
		(await byId('canvas-node-output-handle', node(name)).locator('> div').allInnerTexts()).map(
			(text) => text.trim(),
		);
	async function sendChat(text) {
		if (!(await byId('chat-input').isVisible())) await byId('workflow-chat-button').click();
		await byId('chat-input').fill(text);
		await page.locator('.chat-input-send-button:enabled').click();
	}
	/** A node's only output, or its output or connector with that label. */
	const handle = (name, label) =>
		label
			? node(name).locator('[data-test-id$="put-handle"]').filter({ hasText: label })
			: byId('canvas-node-output-handle', node(name));
	async function fitCanvas() {
		await byId('zoom-to-fit').click();
		await page.waitForTimeout(700);
	}
	/** Picks a node in the panel that is open. */
	async function pick(kind) {
		const search = byId('node-creator-search-bar');
		await byId('node-creator-item-name').first().waitFor();
		// A short list has no search.
		if (await search.isVisible()) await search.fill(kind);
		const exactly = new RegExp(`^\\s*${kind}( \\(.*\\))?\\s*$`);
		await byId('node-creator-item-name').getByText(exactly).first().click();
		const addButton = page.getByText('Add to workflow');
		await byId('node-parameters').or(addButton).first().waitFor();
		if (await addButton.isVisible()) await addButton.click();
		await byId('node-parameters').waitFor();
	}
	// The editor asks before it leaves a workflow that it has not saved yet.
	page.on('dialog', (dialog) => dialog.accept());

	return {
		handle,
		fitCanvas,
		pick,
		/** Adds a node with the plus at an output. An output that has a wire has none, so a new wire is dropped. */
		async addBehind(name, label, kind) {
			await fitCanvas();
			const plus = byId('canvas-handle-plus', handle(name, label));
			if (await plus.isVisible()) await plus.click();
			else {
				const { x, y, height } = await byId('canvas').boundingBox();
				await handle(name, label).hover();
				await page.mouse.down();
				await page.mouse.move(x + 700, y + height - 140, { steps: 10 });
				await page.mouse.up();
			}
			await pick(kind);
		},
		outputsOf,
		sendChat,
		lastReply,
		async chat(text) {
			const count = await replies.count();
			await sendChat(text);
			await replies.nth(count).waitFor();
			return await lastReply();
		},
		/** For each output with a wire, the node that it leads to. */
		async wiresFrom(name) {
			const labels = await outputsOf(name);
			const wires = await page
				.locator(`[data-test-id="edge"][data-source-node-name="${name}"]`)
				.evaluateAll((all) =>
					all.map((edge) => [edge.closest('[data-id]').dataset.id, edge.dataset.targetNodeName]),
				);
			return Object.fromEntries(
				wires.map(([id, to]) => [labels[/outputs\/main\/(\d+)/.exec(id)[1]], to]),
			);
		},
		/** Types into the last field of that name, or the one at `index`. */
		async fill(name, text, index = -1) {
			const input = byId(`parameter-input-${name}`).nth(index).locator('input');
			await input.fill(text);
			await input.blur();
			// The editor takes a value over a moment after the last key.
			await page.waitForTimeout(400);
		},
		async executeStep() {
			const started = page.waitForResponse((response) =>
				/\/workflows\/.*\/run/.test(response.url()),
			);
			await byId('node-execute-button').click();
			await n8n.execution((await (await started).json()).data.executionId);
			await byId('node-execute-button')
				.and(page.locator(':enabled'))
				.getByText('Execute step')
				.waitFor();
			await byId('node-run-info', byId('output-panel')).waitFor();
		},
		async drag(from, to) {
			await from.hover();
			await page.mouse.down();
			const { x, y, width, height } = await to.boundingBox();
			await page.mouse.move(x + width / 2, y + height / 2, { steps: 10 });
			await page.mouse.up();
		},
		page,
		byId,
		node,
		close: () => browser.close(),
		/** Opens a saved workflow, or a new one. */
		async show(id = 'new') {
			await page.goto(`${n8n.url}/workflow/${id}`);
			await byId(id === 'new' ? 'canvas-plus-button' : 'canvas-node')
				.first()
				.waitFor();
		},
		/** A picture of the workflow alone, without the editor's buttons around it. */
		async shootCanvas(file) {
			await page.addStyleTag({ content: FLOATING_BUTTONS });
			await page.keyboard.press('1');
			await page.waitForTimeout(700);
			const boxes = await page
				.locator('.vue-flow__node, .vue-flow__node :is(svg, [class*=description]), .vue-flow__edge')
				.evaluateAll((all) =>
					all
						.map((each) => each.getBoundingClientRect().toJSON())
						.filter(({ left, width }) => left > 0 && width > 0),
				);
			const edge = (pick, side) => pick(...boxes.map((box) => box[side]));
			const canvas = await byId('canvas').boundingBox();
			const [x, y] = [
				Math.max(edge(Math.min, 'left') - 20, canvas.x + 1),
				edge(Math.min, 'top') - 20,
			];
			const size = {
				width: edge(Math.max, 'right') + 20 - x,
				height: edge(Math.max, 'bottom') + 20 - y,
			};
			await page.screenshot({ path: file, clip: { x, y, ...size } });
		},
		async openNode(name) {
			await node(name).dblclick();
			await byId('node-parameters').waitFor();
		},
		async closeNode() {
			await byId('ndv-close-button').click();
			await byId('node-parameters').waitFor({ state: 'hidden' });
		},
	};
}

module.exports = { openEditor };
