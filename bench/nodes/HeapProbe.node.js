// Runs inside n8n. Gives the heap's peak since its last run, then collects garbage and starts anew.
const v8 = require('node:v8');
const vm = require('node:vm');

v8.setFlagsFromString('--expose-gc');
const collectGarbage = vm.runInNewContext('gc');
const used = () => v8.getHeapStatistics().used_heap_size;

class HeapProbe {
	description = {
		displayName: 'Heap Probe',
		name: 'heapProbe',
		group: ['transform'],
		version: 1,
		description: 'Measures the heap',
		defaults: { name: 'Probe' },
		inputs: ['main'],
		outputs: ['main'],
		properties: [],
	};

	async execute() {
		// The heap only shrinks in a collection, so its peak is just before one of those, or now.
		const collections = HeapProbe.profiler?.stop().statistics ?? [];
		const peaks = collections.map(({ beforeGC }) => beforeGC.heapStatistics.usedHeapSize);
		const peakBytes = Math.max(used(), ...peaks) - HeapProbe.baseline;
		collectGarbage();
		HeapProbe.baseline = used();
		HeapProbe.profiler = new v8.GCProfiler();
		HeapProbe.profiler.start();
		return [[{ json: { peakBytes } }]];
	}
}

module.exports = { HeapProbe };
