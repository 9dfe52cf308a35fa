const project = (name, extra = {}) => ({
	displayName: name,
	testEnvironment: 'node',
	testMatch: [`<rootDir>/test/${name}/**/*.test.ts`],
	modulePathIgnorePatterns: ['<rootDir>/dist'],
	// Transpile only: `tsc` checks the source, and tests carry no annotations.
	transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
	...extra,
});

// Jest's sandbox makes each read of a global slow, which shows in tests that only compute.
const fastGlobals = {
	sandboxInjectedGlobals: ['Array', 'JSON', 'Map', 'Math', 'Number', 'Object', 'Set', 'String'],
};

const wholeN8n = {
	globalSetup: '<rootDir>/test/e2e/support/setup.js',
	globalTeardown: '<rootDir>/test/e2e/support/teardown.js',
};

/** Runs the loop's tests a second time, on version 3 with each function as a node. */
const withFunctionNodes = (name, files, extra) =>
	project(name, {
		...extra,
		displayName: `${name}-nodes`,
		testMatch: files.map((file) => `<rootDir>/test/${name}/${file}.test.ts`),
		globals: { FUNCTION_NODES: true },
	});

module.exports = {
	testTimeout: 60_000,
	...(process.env.CI && { reporters: ['default', '<rootDir>/test/support/skipReporter.js'] }),
	projects: [
		project('unit', fastGlobals),
		project('stress', fastGlobals),
		project('engine'),
		withFunctionNodes('engine', [
			'agent/*',
			'observe/*',
			'cost/on-demand',
			'engine/lost-marker',
			'n8n/{memory,stop}',
			'nodes/function-generator',
		]),
		project('e2e', wholeN8n),
		withFunctionNodes(
			'e2e',
			[
				'agent/{among-stock-nodes,loop,recovery}',
				...(process.env.FAULT_LOOPS ? ['agent/fault-run'] : []),
				'engine/{own-run,run-life}',
				'observe/observe',
			],
			wholeN8n,
		),
	],
};
