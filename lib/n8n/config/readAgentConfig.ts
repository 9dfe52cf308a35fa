import type { AgentConfig } from '../../agent/config';
import { DEFAULT_LIMITS, type Limits } from '../../agent/limits';
import { readPrices, type OwnPrice } from '../../cost/ownPrices';
import {
	isBlank,
	readBoolean,
	readChoice,
	readId,
	readInteger,
	readNumber,
} from '../../input/values';
import type { Defaults } from '../../input/versionDefaults';
import { outputSchemaFromForm } from '../../tools/fromForm';
import { prepareSchema } from '../../tools/prepareSchema';
import type { OutputFormat } from '../../tools/structuredOutput';
import type { ToolChoice } from '../../tools/toolChoice';
import type { RawOptions } from './options';

export const readLimits = (options: RawOptions): Limits => ({
	maxTurns: readInteger(options.maxTurns, 'Max Turns', 1) ?? DEFAULT_LIMITS.maxTurns,
	tokenBudget: readInteger(options.tokenBudget, 'Token Budget', 1),
	costBudget: readNumber(options.costBudget, 'Cost Budget', { min: 0 }),
	onLimit: readChoice(options.onLimit ?? DEFAULT_LIMITS.onLimit, 'At the Limit', [
		'answer',
		'error',
	]),
});

function readToolChoice({ toolChoice, toolName }: RawOptions): ToolChoice | undefined {
	const name = readId(toolName);
	if (isBlank(toolChoice)) return name ? { mode: 'named', name } : undefined;
	const mode = readChoice(toolChoice, 'Tool Choice', ['auto', 'none', 'required', 'named']);
	return mode === 'named' ? { mode, name } : { mode };
}

/** Prices that only a log would use must not fail the item. */
function readOwnPrices(form: unknown, countsCost: boolean): OwnPrice[] | undefined {
	try {
		return readPrices(form);
	} catch (error) {
		if (countsCost) throw error;
		return undefined;
	}
}

async function readFormat(
	form: unknown,
	{ likeParser }: Defaults,
	isRequired: boolean,
): Promise<OutputFormat | undefined> {
	const output = outputSchemaFromForm(form, likeParser);
	if (!output) return undefined;
	const { name, unwrap, strict, schema: written } = output;
	const schema = await prepareSchema(written, { label: 'Structured Output', strict });
	return { name, unwrap, schema, written, likeParser, isRequired };
}

/** With `isFormatRequired`, a refusal or a cut-off answer is an error, since the item has no field to report it. */
export async function readAgentConfig(
	options: RawOptions,
	defaults: Defaults,
	isFormatRequired: boolean,
): Promise<Omit<AgentConfig, 'streamsText' | 'keepsTrace'>> {
	const limits = readLimits(options);
	const countsCost =
		limits.costBudget !== undefined || (readBoolean(options.includeCost, 'Include Cost') ?? false);
	return {
		limits,
		toolChoice: readToolChoice(options),
		format: await readFormat(options.structuredOutput, defaults, isFormatRequired),
		shapeRetries:
			readInteger(options.shapeRetries, 'Structured Output Retries', 0, 10) ??
			defaults.shapeRetries,
		showsEndingArguments: defaults.showsEndingArguments,
		countsCost,
		prices: readOwnPrices(options.prices, countsCost),
		includeResponse: readBoolean(options.includeResponse, 'Include Raw Response') ?? false,
	};
}
