// Runs inside n8n. Gives the heap's peak since its last run, then collects garbage and starts anew.
import v8 from 'node:v8';
import vm from 'node:vm';

v8.setFlagsFromString('--expose-gc');
const collectGarbage = vm.runInNewContext('gc') as () => void;
const used = () => v8.getHeapStatistics().used_heap_size;

let profiler: v8.GCProfiler | undefined;
let baseline = 0;

export class HeapProbe {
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
		const collections = profiler?.stop().statistics ?? [];
		const peaks = collections.map(({ beforeGC }) => beforeGC.heapStatistics.usedHeapSize);
		const peakBytes = Math.max(used(), ...peaks) - baseline;
		collectGarbage();
		baseline = used();
		profiler = new v8.GCProfiler();
		profiler.start();
		return [[{ json: { peakBytes } }]];
	}
}
