import type { Form } from '../form';
import { anthropic } from './anthropic';
import { bedrock } from './bedrock';
import { chatCompletions } from './chatCompletions';
import { chatGpt } from './chatGpt';
import { gemini } from './gemini';
import { helpDesk } from './helpDesk';
import { langChain } from './langChain';
import { shareGpt } from './shareGpt';
import { turns } from './turns';
import { vercel } from './vercel';

/** The first form to claim a value reads it, so the most general come last. */
export const FORMS: readonly Form[] = [
	chatGpt,
	langChain,
	shareGpt,
	helpDesk,
	anthropic,
	vercel,
	gemini,
	bedrock,
	chatCompletions,
	turns,
];
