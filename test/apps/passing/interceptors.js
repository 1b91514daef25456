import { log } from '@temporalio/workflow';

export const interceptors = () => ({
  inbound: [
    {
      execute(input, next) {
        log.info('intercepted the run');
        return next(input);
      },
    },
  ],
});
