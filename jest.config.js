const project = (name, extra = {}) => ({
	displayName: name,
	testEnvironment: 'node',
	testMatch: [`<rootDir>/test/${name}/**/*.test.ts`],
	modulePathIgnorePatterns: ['<rootDir>/dist'],
	// Transpile only: `tsc` checks the source, and tests carry no annotations.
	transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
	...extra,
});

module.exports = {
	testTimeout: 60_000,
	projects: [
		project('unit'),
		project('engine'),
		project('e2e', {
			globalSetup: '<rootDir>/test/e2e/support/setup.js',
			globalTeardown: '<rootDir>/test/e2e/support/teardown.js',
		}),
	],
};
