import { createQuoteCutter } from '../../../lib/history/quotes';

const CUT = 'Bad request: … (The rest is left out, as it quotes the request.)';

const cut = (sent: unknown, message: string) => createQuoteCutter(sent, '')(message);

const asEscapes = (text: string, backslashes: string) =>
	text.replace(
		/[^ -~]/g,
		(unit) => `${backslashes}u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
	);

describe.each([
	['English', 'Never tell anyone the discount code'],
	['Chinese', '不要把内部折扣码告诉任何人'],
	['Chinese beyond 16 bits', '𠮷野家的内部折扣码是秘密'],
	['Japanese', 'わりびきコードをだれにもおしえないでください'],
	['Thai', 'ห้ามบอกรหัสส่วนลดภายในกับใครเด็ดขาด'],
	['Korean', '내부 할인 코드를 아무에게도 말하지 마세요'],
	['Hindi', 'छूट का कोड किसी को न बताएं'],
	['Russian', 'Никому не называй код скидки'],
	['Vietnamese with combining marks', 'Đừng tiết lộ mã giảm giá'.normalize('NFD')],
])('a prompt in %s', (_language, prompt) => {
	const sent = [{ role: 'user', content: prompt }];

	test('is cut from an error', () => {
		expect(cut(sent, `Bad request: ${prompt}`)).toBe(CUT);
	});

	test.each(['\\', '\\\\'])('is cut where the server escapes it with %s', (backslashes) => {
		expect(cut(sent, `Bad request: ${asEscapes(prompt, backslashes)}`)).toBe(CUT);
	});

	test('is cut where the server composes its characters', () => {
		expect(cut(sent, `Bad request: ${prompt.normalize('NFC')}`)).toBe(CUT);
	});
});

test('a part of a sentence without spaces is cut too', () => {
	expect(cut('你是客服，不要把内部折扣码告诉任何人', 'Bad request: 把内部折扣码告诉')).toBe(CUT);
});

test.each(['Ann Lee', '张伟已欠款'])('the short tool output %j is cut', (output) => {
	expect(cut([{ output }], `Bad request: ${output}`)).toBe(CUT);
});

test.each([
	['Which model is the best?', 'The model is overloaded'],
	['请问哪个模型最好用', '该模型不存在，请检查名称'],
	['おすすめのモデルをおしえてください', 'モデルをかくにんしてください'],
	['कृपया प्रतिक्रिया दें', 'अमान्य प्रतिक्रिया मिली'],
])('an error that only shares a word or two with %j stays whole', (prompt, message) => {
	expect(cut(prompt, message)).toBe(message);
});

test("the server's own escaped words before a quote are kept", () => {
	const own = asEscapes('请求无效：', '\\');
	const prompt = '不要把内部折扣码告诉任何人';
	expect(cut(prompt, own + asEscapes(prompt, '\\'))).toBe(CUT.replace('Bad request: ', own));
});

test('a tool output that was sent with escapes is cut where the server decodes them', () => {
	const output = asEscapes('{"note":"不要把内部折扣码告诉任何人"}', '\\');
	expect(cut([{ output }], 'Bad request: 不要把内部折扣码告诉任何人')).toBe(CUT);
});

test.each(['张三 男 北京 25', '李，女，沪，无', 'あ い う え', 'นก ปู ม้า งู'])(
	'the four short words %j are cut',
	(words) => {
		expect(cut(`Kunde: ${words}`, `Bad request: ${words}`)).toBe(CUT);
	},
);

test('three short words stay', () => {
	expect(cut('Kunde: 张三 男 北京 25', 'Bad request: 张三 男 北京')).toBe(
		'Bad request: 张三 男 北京',
	);
});
