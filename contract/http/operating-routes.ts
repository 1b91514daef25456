/** The rows of the table in `routes.ts` that watch and steer a whole app. */
import type { ScheduleInfo } from '../operating.js';

/** The body of `GET /schedules`. */
export interface ScheduleList {
  schedules: ScheduleInfo[];
}

export const OPERATING_ROUTES = {
  getOverview: {
    method: 'GET',
    path: '/overview',
    action: 'monitor',
    access: 'operator',
    responses: { 200: 'Overview' },
  },
  listSchedules: {
    method: 'GET',
    path: '/schedules',
    action: 'monitor',
    access: 'operator',
    responses: { 200: 'ScheduleList' },
  },
  runSchedule: {
    method: 'POST',
    path: '/schedules/{operation}/run',
    action: 'schedule',
    access: 'operator',
    parameters: ['Idempotency-Key'],
    responses: { 200: 'run' },
  },
  pauseSchedule: {
    method: 'POST',
    path: '/schedules/{operation}/pause',
    action: 'schedule',
    access: 'operator',
    request: 'Note',
    responses: { 200: 'Schedule' },
  },
  unpauseSchedule: {
    method: 'POST',
    path: '/schedules/{operation}/unpause',
    action: 'schedule',
    access: 'operator',
    responses: { 200: 'Schedule' },
  },
  listHolders: {
    method: 'GET',
    path: '/runs/{id}/holders',
    action: 'monitor',
    access: 'operator',
    responses: { 200: 'Holders' },
  },
} as const;

export const OPERATING_SUMMARIES: Record<keyof typeof OPERATING_ROUTES, string> = {
  getOverview: 'Counts of runs, workers, backlogs, and the runs that need attention',
  listSchedules: 'The schedules, with their next and last ticks',
  runSchedule: 'Make a schedule tick now',
  pauseSchedule: 'Pause a schedule',
  unpauseSchedule: 'Unpause a schedule',
  listHolders: 'The runs that hold the key that a queued run waits for',
};
