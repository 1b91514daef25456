/** Recognizes, by their text, the errors of Temporal's native addon on a system that lacks something. */
import { messageOf } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';

const NO_CERTIFICATES = /NativeCertsNotFound/;
const ADDON = /core-bridge.*index\.node/;
/** What the loaders of musl and of an old glibc say. */
const NO_GLIBC = /Error loading shared library|Error relocating|GLIBC_[\d.]+' not found/;

/** Any other error is returned as it is. */
export function explainSystemError(cause: unknown): unknown {
  const message = messageOf(cause);
  if (NO_CERTIFICATES.test(message)) {
    const what = 'This system has no CA certificates, which a worker needs to connect to Temporal over TLS.';
    return new OutlastError('unsupported_system', what, {
      fix: 'Install the package ca-certificates, or name a CA in TEMPORAL_TLS_SERVER_CA_CERT_PATH.',
      cause,
    });
  }
  if (!ADDON.test(message) || !NO_GLIBC.test(message)) return cause;
  const what = `Temporal's native addon needs a recent glibc, which this system lacks: ${message}`;
  return new OutlastError('unsupported_system', what, {
    fix: 'Use an image that is based on Debian, such as node:slim. Alpine has musl in place of glibc.',
    cause,
  });
}
