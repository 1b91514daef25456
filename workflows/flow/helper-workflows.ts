import { HELPER } from '../../contract/temporal/flow.js';
import { aliasWorkflow, claimWorkflow } from './claim.js';
import { laneWorkflow } from './lane.js';
import { pacerWorkflow } from './pacer.js';

/** By workflow type. Every bundle has them. */
export const helperWorkflows = {
  [HELPER.lane]: laneWorkflow,
  [HELPER.claim]: claimWorkflow,
  [HELPER.alias]: aliasWorkflow,
  [HELPER.pacer]: pacerWorkflow,
};
