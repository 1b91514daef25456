/** Explains why a call to Temporal failed. It matches the message texts of the server, of gRPC and of OpenSSL. */
import { isGrpcServiceError } from '@temporalio/client';
import { NamespaceNotFoundError } from '@temporalio/common';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { clip } from '../../common/text.js';
import { asRefusedCredentials } from '../../contract/errors/outages.js';

export const GRPC = {
  ok: 0,
  invalidArgument: 3,
  deadlineExceeded: 4,
  notFound: 5,
  permissionDenied: 7,
  resourceExhausted: 8,
  unimplemented: 12,
  unavailable: 14,
  unauthenticated: 16,
};

interface GrpcError {
  code: number;
  details: string;
  metadata?: { get(name: string): unknown[] };
}

interface Reason {
  says: string;
  fix: string;
  credentials?: true;
}

/** The TLS alerts with which a server rejects a client's certificate. */
const CERTIFICATE_REFUSED = /alert ((bad|unsupported) certificate|certificate \w+|unknown ca|access denied)/i;
const NOT_TLS = /wrong version number|packet length too long|before secure TLS connection/i;
const TLS_ERROR = /certificate|SSL routines|ERR_(TLS|SSL)/i;

/** The SDK throws a gRPC error either as it is or as the cause of one of its own. */
export function grpcErrorIn(error: unknown): GrpcError | undefined {
  return [error, (error as Error | undefined)?.cause].find(isGrpcServiceError);
}

/** A raw call reports a missing namespace with the same gRPC code as a missing workflow, so only the text tells them apart. */
export function isNamespaceNotFound(error: unknown): boolean {
  return (
    error instanceof NamespaceNotFoundError || /^Namespace .* is not found/.test(grpcErrorIn(error)?.details ?? '')
  );
}

/** Whether Temporal, or a proxy in front of it, refused a call because there are too many. */
export function isLimiting({ code, details }: Omit<GrpcError, 'metadata'>): boolean {
  return code === GRPC.resourceExhausted || /HTTP status code 429/.test(details);
}

/** Whether this error or gRPC status refuses a start because its workflow ID was started a moment ago. */
export function isStartLimited(failure: unknown): boolean {
  const { code, details, metadata } = (grpcErrorIn(failure) ?? failure ?? {}) as Partial<GrpcError>;
  // An update with a start gives the reason only among its binary details.
  const says = `${details} ${metadata?.get('grpc-status-details-bin').join()}`;
  return code === GRPC.resourceExhausted && /ID reuse rate limit/i.test(says);
}

export function unavailable(address: string, { says, fix, credentials }: Reason, cause: unknown): OutlastError {
  const error = new OutlastError('unavailable', `Temporal at ${address} ${says}`, { fix, cause });
  return credentials ? asRefusedCredentials(error) : error;
}

export function reasonOf({ code, details }: GrpcError, usesTls: boolean): Reason {
  const detail = sentenceIn(details);
  if (code === GRPC.unimplemented || (code === GRPC.permissionDenied && /API is disabled/.test(details))) {
    return {
      says: `does not support this request: ${detail}`,
      fix: 'Upgrade the server or enable the feature, and check that TEMPORAL_ADDRESS is its gRPC port.',
    };
  }
  const alert = code === GRPC.unavailable ? CERTIFICATE_REFUSED.exec(details)?.[1] : undefined;
  if (alert || code === GRPC.permissionDenied || code === GRPC.unauthenticated) {
    return {
      says: `refused the credentials: ${alert ? `${alert}.` : detail}`,
      fix: 'Check that TEMPORAL_API_KEY, or the certificate in TEMPORAL_TLS_CLIENT_CERT_PATH, is current and has access to TEMPORAL_NAMESPACE.',
      credentials: true,
    };
  }
  if (isLimiting({ code, details })) {
    return {
      says: `is limiting requests: ${detail}`,
      fix: "Try again later. If it lasts, send fewer requests, or raise the namespace's limits.",
    };
  }
  return (code === GRPC.unavailable && usesTls ? tlsReason(details) : undefined) ?? outage(details, usesTls);
}

function tlsReason(details: string): Reason | undefined {
  if (NOT_TLS.test(details)) {
    return {
      says: 'does not use TLS, or closed the connection during the TLS handshake.',
      fix: 'An API key or a TEMPORAL_TLS_* variable turns TLS on. If the server has none, set TEMPORAL_TLS=false.',
    };
  }
  if (!TLS_ERROR.test(details)) return undefined;
  return {
    says: `failed the TLS handshake: ${sentenceIn(details)}`,
    fix: "Check that the server's certificate is current. Name a private authority in TEMPORAL_TLS_SERVER_CA_CERT_PATH, and another host name in TEMPORAL_TLS_SERVER_NAME.",
  };
}

function outage(details: string, usesTls: boolean): Reason {
  // A server that wants TLS just hangs up on a client without it, as a proxy does whose server is down.
  const mayWantTls = !usesTls && !/ECONNREFUSED|Name resolution|fallen silent|deadline/i.test(details);
  const hint = mayWantTls ? ' If it expects TLS, set TEMPORAL_TLS=true.' : '';
  return {
    says: 'is down, unreachable or overloaded.',
    fix: `Try again. If it is not running, start it with \`outlast dev\`, or correct TEMPORAL_ADDRESS.${hint}`,
  };
}

/** The cause, without the text that gRPC puts around it. */
function sentenceIn(details: string): string {
  const cause = details.replace(/^.*Last error: (Error[^:]*: )?|\s*Resolution note:.*$/gs, '');
  return `${clip(cause.replace(/[\s.]+$/, ''), 300)}.`;
}
