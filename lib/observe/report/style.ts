import { Markup } from './html';

export const STYLE = new Markup(`
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --ink: #1d2330; --soft: #5b6474;
	--line: #dde1e8; --turn: #4c6ef5; --call: #0c8a6a; --agent: #9141c9; --bad: #c92a2a; --warn: #fff4d6 }
@media (prefers-color-scheme: dark) { :root { --page: #15181e; --card: #1e222b; --ink: #e7eaf0;
	--soft: #a2abba; --line: #343b48; --turn: #7f9bff; --call: #3fcfa6; --agent: #c58af0; --bad: #ff8787; --warn: #3d3416 } }
* { box-sizing: border-box }
body { margin: 0 auto; padding: 24px 16px; max-width: 1000px; background: var(--page); color: var(--ink);
	font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 24px }
h2 { margin: 24px 0 4px; font-size: 18px }
h3 { margin: 12px 0 2px; font-size: 13px; color: var(--soft) }
p { margin: 4px 0 8px }
.soft, small, dt, .time { color: var(--soft); font-size: 13px }
.bad h1, .bad > summary b { color: var(--bad) }
dl { display: flex; flex-wrap: wrap; gap: 8px; margin: 16px 0 }
dl div, pre, .timeline { background: var(--card); border: 1px solid var(--line); border-radius: 8px }
dl div { flex: 1 1 110px; padding: 8px 12px }
dd { margin: 0; font-size: 18px; font-weight: 600 }
pre { margin: 0; padding: 8px 12px; max-height: 420px; overflow: auto; white-space: pre-wrap; font: inherit }
.call pre { font: 13px/1.5 ui-monospace, monospace }
.warnings { margin: 0; padding: 8px 12px 8px 30px; border-radius: 8px; background: var(--warn) }
details + details { border-top: 1px solid var(--line) }
summary { display: grid; grid-template-columns: minmax(0, 5fr) minmax(0, 4fr) 64px; gap: 12px;
	align-items: center; padding: 6px 12px; cursor: pointer }
.what { position: relative; padding-left: calc(var(--depth) * 16px + 16px) }
.what::before { content: '▸'; position: absolute; margin-left: -16px; color: var(--soft) }
[open] > summary .what::before { content: '▾' }
.what small { display: block; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
.bar { position: relative; height: 12px }
.bar i { position: absolute; height: 100%; min-width: 3px; border-radius: 3px; background: var(--turn); print-color-adjust: exact }
.call i { background: var(--call) } .agent i { background: var(--agent) } .timeline .bad i { background: var(--bad) }
.time { text-align: right; white-space: nowrap }
.inside { padding: 0 12px 12px calc(var(--depth) * 16px + 28px) }
.inside h3:first-child { margin-top: 0 } .inside pre { background: var(--page) }
`);
