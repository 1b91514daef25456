/** The parameters for tags and filters, as OpenAPI describes them. */
const time = { type: 'string', format: 'date-time' };

export const FINDING_PARAMETERS = {
  'Run-Tags': {
    in: 'header',
    description: 'Up to 10 tags for the run, with commas between them. Percent-encode a `%`, a comma or other text.',
  },
  tag: {
    in: 'query',
    description: 'Only the runs with this tag. If it is repeated, only those with all of the tags.',
    schema: { type: 'array', items: { type: 'string' }, maxItems: 10 },
  },
  caller: { in: 'query', description: 'Only the runs of this caller.' },
  parent: { in: 'query', description: 'Only the children of the run with this id.' },
  idPrefix: { in: 'query', description: 'Only the runs whose id starts with this text.' },
  since: { in: 'query', description: 'Only the runs created, or last continued, at or after this time.', schema: time },
  until: { in: 'query', description: 'Only the runs created, or last continued, before this time.', schema: time },
};
