declare module 'generate-schema/src/schemas/json' {
	export default function schemaOf(title: string, example: unknown): Record<string, unknown>;
}
