// An IMAP inbox and an SMTP server on loopback. What is sent to the inbox's own people lands in it too.
import { once } from 'node:events';

import hoodiecrow from 'hoodiecrow-imap';
import PostalMime from 'postal-mime';
import { SMTPServer } from 'smtp-server';

const HOST = '127.0.0.1';

async function listen(server) {
	const sockets = new Set();
	server.on('connection', (socket) => sockets.add(socket));
	await once(server.listen(0, HOST), 'listening');
	const close = () => {
		for (const socket of sockets) socket.destroy();
		return once(server.close(), 'close');
	};
	return { port: server.address().port, close };
}

export async function startMail(n8n, ownAddresses) {
	const imap = hoodiecrow({});
	// n8n starts to IDLE only after 15 quiet seconds, so new mail is announced without that.
	imap.connectionHandlers.push((connection) => (connection.directNotifications = true));
	const store = (raw) => imap.appendMessage('INBOX', [], new Date(), raw);
	const sent = [];
	const smtp = new SMTPServer({
		disabledCommands: ['AUTH', 'STARTTLS'],
		disableReverseLookup: true,
		async onData(stream, { envelope }, done) {
			const raw = Buffer.concat(await stream.toArray()).toString();
			const recipients = envelope.rcptTo.map(({ address }) => address);
			sent.push({ ...(await PostalMime.parse(raw)), recipients });
			if (recipients.some((address) => ownAddresses.includes(address))) store(raw);
			done();
		},
	});
	const [inbox, outbox] = [await listen(imap.server), await listen(smtp.server)];
	const plain = { host: HOST, secure: false };
	const login = { user: 'testuser', password: 'testpass' };
	return {
		sent,
		credentials: {
			imap: await n8n.credential('imap', { ...plain, ...login, port: inbox.port }),
			smtp: await n8n.credential('smtp', { ...plain, disableStartTls: true, port: outbox.port }),
		},
		receive: (headers, text) =>
			store([...Object.entries(headers).map((pair) => pair.join(': ')), '', text].join('\r\n')),
		readMails: () => imap.getMailbox('INBOX').messages.filter(({ flags }) => flags.length > 0),
		close: () => Promise.all([inbox.close(), outbox.close()]),
	};
}
