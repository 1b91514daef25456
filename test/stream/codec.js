// Stands in for encryption, and is fast enough for many megabytes.
const flipped = (bytes) => Buffer.from(bytes ?? []).reverse();
const PREFIX = 'flipped/';

const recoded = ({ metadata, data }, encoding) => ({
  metadata: { ...metadata, encoding: Buffer.from(encoding) },
  data: flipped(data),
});
const encodingOf = ({ metadata }) => Buffer.from(metadata.encoding).toString();

export const flippingCodec = {
  encode: async (payloads) => payloads.map((payload) => recoded(payload, PREFIX + encodingOf(payload))),
  decode: async (payloads) =>
    payloads.map((payload) =>
      encodingOf(payload).startsWith(PREFIX) ? recoded(payload, encodingOf(payload).slice(PREFIX.length)) : payload,
    ),
};
