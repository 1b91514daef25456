/** How a run or a step ends. */
type EndCode =
  | 'step_failed'
  | 'step_timeout'
  | 'worker_lost'
  | 'operation_failed'
  | 'wait_timeout'
  | 'deadline_exceeded'
  | 'invalid_output'
  | 'invalid_value'
  | 'history_limit'
  | 'would_deadlock'
  | 'canceled'
  | 'superseded'
  | 'terminated'
  | 'upstream_failed'
  | 'wrong_secret';

/** Why a call is rejected. */
type RefusalCode =
  | 'invalid_request'
  | 'unauthorized'
  | 'forbidden'
  | 'unknown_route'
  | 'unknown_operation'
  | 'unknown_signal'
  | 'unknown_callback'
  | 'run_not_found'
  | 'file_not_found'
  | 'method_not_allowed'
  | 'already_running'
  | 'run_finished'
  | 'cannot_resume'
  | 'not_waiting'
  | 'callback_expired'
  | 'too_large'
  | 'unsupported_media_type'
  | 'invalid_range'
  | 'invalid_input'
  | 'idempotency_conflict'
  | 'queue_full'
  | 'internal_error'
  | 'storage_missing'
  | 'unavailable'
  | 'client_closed'
  | 'invalid_response';

/** Codes that appear in a status, in a log line or as the reason of an abort. */
type StatusCode =
  | 'no_worker'
  | 'cannot_replay'
  | 'code_missing'
  | 'operation_stuck'
  | 'deadlock'
  | 'paused_in_temporal'
  | 'unknown_step'
  | 'worker_stopping'
  | 'webhook_failed'
  | 'storage_shared';

/** Why a process does not start. */
type StartCode =
  | 'invalid_app'
  | 'invalid_build'
  | 'unsupported_system'
  | 'duplicate_step'
  | 'duplicate_operation'
  | 'resource_failed'
  | 'invalid_option'
  | 'install_failed'
  | 'port_in_use'
  | 'data_in_use'
  | 'data_version_mismatch'
  | 'data_unusable'
  | 'wrong_hash'
  | 'download_failed'
  | 'temporal_not_found'
  | 'temporal_failed';

/**
 * Every code that Outlast itself uses. Your own code may throw others, and later releases add more, so give a `switch`
 * over them a default branch.
 */
export type ErrorCode = EndCode | RefusalCode | StatusCode | StartCode;
