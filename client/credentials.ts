// Temporal's API key and certificates expire, so they are read again while a process runs.
import { createSecureContext } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import type { ConnectionOptions, TLSConfig } from '@temporalio/client';
import { messageOf } from '../common/text.js';

export interface Credentials {
  apiKey?: string;
  tls?: ConnectionOptions['tls'];
}

/** Credentials as options give them, where a function returns the current value. */
export interface CredentialSources {
  apiKey?: ConnectionOptions['apiKey'];
  tls?: ConnectionOptions['tls'] | (() => TLSConfig);
}

export const REREAD_MS = 1000;

/**
 * Returns a function that gives the current credentials, and reads them again if they are a second old. While `tls` is
 * unchanged it stays the same object. If they cannot be read, as while their files are being replaced, the last ones stay.
 */
export function currentCredentials(first: CredentialSources, read: () => CredentialSources): () => Credentials {
  let current = resolved(first);
  // A connection that began without credentials cannot gain any, because they need TLS.
  if (!first.apiKey && !first.tls) return () => current;
  let readMs = performance.now();
  let lastProblem: string | undefined;

  function reread(): Credentials {
    const { apiKey, tls } = resolved(read());
    if (current.apiKey && !apiKey) throw new Error('The API key is blank.');
    if (isDeepStrictEqual(tls, current.tls)) return { apiKey, tls: current.tls };
    checkReplacement(current.tls, tls);
    return { apiKey, tls };
  }

  return () => {
    if (performance.now() - readMs < REREAD_MS) return current;
    readMs = performance.now();
    try {
      current = reread();
      lastProblem = undefined;
    } catch (error) {
      const problem = `Temporal's new credentials cannot be used, so the earlier ones stay. ${messageOf(error)}`;
      if (problem !== lastProblem) process.emitWarning((lastProblem = problem), 'OutlastWarning');
    }
    return current;
  };
}

function resolved({ apiKey, tls }: CredentialSources): Credentials {
  // A copy, so that a function which changes one object and returns it again is seen to have changed it.
  return {
    apiKey: typeof apiKey === 'function' ? apiKey() : apiKey,
    tls: typeof tls === 'function' ? copyOf(tls()) : tls,
  };
}

function copyOf(tls: TLSConfig): TLSConfig {
  return { ...tls, clientCertPair: tls.clientCertPair && { ...tls.clientCertPair } };
}

/** Throws for half-written files, and for a certificate and a key that do not belong together. */
function checkReplacement(old: Credentials['tls'], next: Credentials['tls']): void {
  if (typeof old !== 'object' || !old || typeof next !== 'object' || !next) {
    throw new Error('Turning TLS or its certificates on or off needs a restart.');
  }
  if (old.serverRootCACertificate && !next.serverRootCACertificate?.length)
    throw new Error("The server's CA is empty.");
  if (!old.clientCertPair && !next.clientCertPair) return;
  const { crt, key } = next.clientCertPair ?? {};
  if (!crt?.length || !key?.length) throw new Error('The client certificate or its key is empty.');
  createSecureContext({ cert: Buffer.from(crt), key: Buffer.from(key) });
}
