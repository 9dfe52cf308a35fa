import { crc32, deflateSync } from 'node:zlib';

const SIZE = 64;

function chunk(type: string, data: Buffer): Buffer {
	const body = Buffer.concat([Buffer.from(type), data]);
	const framed = Buffer.concat([Buffer.alloc(4), body, Buffer.alloc(4)]);
	framed.writeUInt32BE(data.length);
	framed.writeUInt32BE(crc32(body), framed.length - 4);
	return framed;
}

/** A PNG of one colour, as a data URL. */
export function square(rgb: number[]): string {
	const header = Buffer.from([0, 0, 0, SIZE, 0, 0, 0, SIZE, 8, 2, 0, 0, 0]);
	const row = [0, ...Array.from({ length: SIZE }, () => rgb).flat()];
	const pixels = deflateSync(Buffer.from(Array.from({ length: SIZE }, () => row).flat()));
	const png = Buffer.concat([
		Buffer.from('89504e470d0a1a0a', 'hex'),
		chunk('IHDR', header),
		chunk('IDAT', pixels),
		chunk('IEND', Buffer.alloc(0)),
	]);
	return `data:image/png;base64,${png.toString('base64')}`;
}
