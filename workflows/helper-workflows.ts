import { HELPER } from '../contract/temporal/flow.js';
import { aliasWorkflow, claimWorkflow } from './flow/claim.js';
import { laneWorkflow } from './flow/lane.js';
import { pacerWorkflow } from './flow/pacer.js';
import { webhookWorkflow } from './webhook.js';

/** The helper workflows, by workflow type. Every bundle includes them. */
export const helperWorkflows = {
  [HELPER.lane]: laneWorkflow,
  [HELPER.claim]: claimWorkflow,
  [HELPER.alias]: aliasWorkflow,
  [HELPER.pacer]: pacerWorkflow,
  [HELPER.webhook]: webhookWorkflow,
};
