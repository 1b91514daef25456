const MARK = 'scrambled';
const flip = (data) => data && Buffer.from(data).map((byte) => byte ^ 0x55);

/** Stands for encryption: no text is readable in what it encodes. */
export const codec = {
  encode: async (payloads) =>
    payloads.map(({ metadata, data }) => ({ metadata: { ...metadata, [MARK]: Buffer.from('1') }, data: flip(data) })),
  decode: async (payloads) =>
    payloads.map((each) => (each.metadata?.[MARK] ? { ...each, data: flip(each.data) } : each)),
};
