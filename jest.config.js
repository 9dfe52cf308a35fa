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

module.exports = {
	testTimeout: 60_000,
	...(process.env.CI && { reporters: ['default', '<rootDir>/test/support/skipReporter.js'] }),
	projects: [
		project('unit', fastGlobals),
		project('stress', fastGlobals),
		project('engine'),
		project('e2e', {
			globalSetup: '<rootDir>/test/e2e/support/setup.js',
			globalTeardown: '<rootDir>/test/e2e/support/teardown.js',
		}),
	],
};
