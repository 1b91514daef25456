// Stands in for encryption: what it has encoded does not hold the text.
const pack = ({ metadata, data }) =>
  JSON.stringify([Object.entries(metadata), data], (_, value) =>
    ArrayBuffer.isView(value) ? Buffer.from(value).toJSON() : value,
  );
const revive = (_, value) => (value?.type === 'Buffer' ? Buffer.from(value.data) : value);

export const reversingCodec = {
  encode: async (payloads) =>
    payloads.map((payload) => ({
      metadata: { encoding: Buffer.from('binary/reversed') },
      data: Buffer.from(pack(payload)).reverse(),
    })),
  decode: async (payloads) =>
    payloads.map((payload) => {
      if (Buffer.from(payload.metadata.encoding).toString() !== 'binary/reversed') return payload;
      const [entries, data] = JSON.parse(Buffer.from(payload.data).reverse().toString(), revive);
      return { metadata: Object.fromEntries(entries), data };
    }),
};
