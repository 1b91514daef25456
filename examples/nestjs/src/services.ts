import { NestFactory } from '@nestjs/core';
import { resource } from 'outlast/activities';
import { BillingModule } from './billing/billing.module';

/** Nest's container, for steps. A worker opens it before it takes work, and closes it after its last step. */
export const services = resource(
  () => NestFactory.createApplicationContext(BillingModule, { abortOnError: false }),
  (context) => context.close(),
);
