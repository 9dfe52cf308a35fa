/**
 * Runs `work` on each lane's members in order, with at most `width` lanes under way. A lane ends
 * early when `work` gives false.
 */
export async function runLanes<T>(
	lanes: Iterable<T[]>,
	width: number,
	work: (member: T) => Promise<boolean>,
): Promise<void> {
	const all = [...lanes];
	const queue = all.values();
	const worker = async () => {
		for (const lane of queue) {
			for (const member of lane) if (!(await work(member))) break;
		}
	};
	await Promise.all(Array.from({ length: Math.min(width, all.length) }, worker));
}
