import js from '@eslint/js';
import { configs as n8n } from '@n8n/eslint-plugin-community-nodes';
import globals from 'globals';
import ts from 'typescript-eslint';

const source = ['converter/**/*.ts', 'credentials/**/*.ts', 'lib/**/*.ts', 'nodes/**/*.ts'];

/** The folders under lib/, lowest first. Each may import only from those on earlier lines, and its own. */
const LAYERS = [
	['input'],
	['history', 'cost', 'wiring'],
	['tools'],
	['providers', 'http'],
	['agent', 'assistants'],
	['observe'],
	['engine'],
	['n8n'],
	['batch'],
];

/** Packages that belong to one folder, and the folders above it. */
const PACKAGES = {
	'n8n-workflow': 'engine',
	'n8n-core': 'engine',
	'@n8n': 'engine',
	openai: 'providers',
	'@langchain': 'providers',
};

const layerRules = LAYERS.flatMap((folders, level) =>
	folders.map((folder) => {
		const above = [...LAYERS.slice(level + 1).flat(), 'nodes', 'credentials'];
		const foreign = Object.keys(PACKAGES).filter((name) => above.includes(PACKAGES[name]));
		const patterns = [
			{
				regex: `^(\\.\\./)+(lib/)?(${above.join('|')})/`,
				message: `lib/${folder} may not import from a folder above it. See docs/contributing/architecture.md.`,
			},
			...foreign.map((name) => ({
				regex: `^${name}(/|$)`,
				message: `That package belongs in lib/${PACKAGES[name]}.`,
			})),
		];
		return {
			files: [`lib/${folder}/**/*.ts`],
			rules: { 'no-restricted-imports': ['error', { patterns }] },
		};
	}),
);

const typedRules = {
	'@typescript-eslint/consistent-type-imports': ['error', { disallowTypeAnnotations: false }],
	'@typescript-eslint/no-floating-promises': 'error',
	'@typescript-eslint/no-unsafe-argument': 'error',
	'@typescript-eslint/no-unsafe-assignment': 'error',
	'@typescript-eslint/no-unsafe-call': 'error',
	'@typescript-eslint/no-unsafe-member-access': 'error',
	'@typescript-eslint/no-unsafe-return': 'error',
};

export default ts.config(
	{ ignores: ['dist', 'coverage'] },
	{
		files: ['**/*.{js,mjs,ts}'],
		extends: [js.configs.recommended, ts.configs.recommended],
		languageOptions: { globals: globals.node },
		rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }] },
	},
	{ files: ['**/*.js'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
	{ files: ['test/**'], languageOptions: { globals: globals.jest } },
	{
		files: source,
		languageOptions: { parserOptions: { projectService: true } },
		rules: typedRules,
	},
	{
		files: ['{scripts,bench}/**/*.ts'],
		languageOptions: {
			parserOptions: { project: ['tsconfig.scripts.json', 'scripts/conformance/tsconfig.json'] },
		},
		rules: typedRules,
	},
	layerRules,
	{
		files: ['credentials/**/*.ts', 'nodes/**/*.ts', 'package.json'],
		extends: [n8n.recommendedWithoutN8nCloudSupport],
		languageOptions: { parser: ts.parser },
		rules: {
			// These rules only serve verification for n8n Cloud, which takes no flow-control nodes.
			// The package needs its libraries, a `prepare` script to install from a git URL, and
			// the OpenAI credential that users already have.
			'@n8n/community-nodes/no-runtime-dependencies': 'off',
			'@n8n/community-nodes/no-forbidden-lifecycle-scripts': 'off',
			'@n8n/community-nodes/no-credential-reuse': 'off',
			// Verification also asks for a contact address and a home page, which the package lacks.
			'@n8n/community-nodes/valid-author': 'off',
			'@n8n/community-nodes/require-homepage': 'off',
		},
	},
);
