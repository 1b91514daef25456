// A run's input and result. No list could name every place where a credential can appear, so each head is encrypted
// whole.
import type { FileRef } from '../contract/file.js';
import type { Header } from './headers.js';
import type { Encrypted } from './cipher.js';

export interface RequestHead {
  /** The upstream's path and the query, as they go on the wire. */
  target: string;
  headers: Header[];
}

export interface StoredRequest {
  v: 1;
  method: string;
  head: Encrypted<RequestHead>;
  /** Left out when it is empty. */
  body?: FileRef;
  /** A digest of what a repeated request must not change: the method, target, media type and body. */
  digest: string;
}

export interface ResponseHead {
  reason: string;
  headers: Header[];
}

export interface StoredResponse {
  v: 1;
  status: number;
  head: Encrypted<ResponseHead>;
  body: FileRef;
}
