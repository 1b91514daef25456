import { BadRequestException } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { createTestApp, TestApp } from 'outlast/testing';
import { AppModule } from './app.module';
import { InvoicesController } from './invoices.controller';
import { JobsService } from './jobs.service';
import { closeMonth } from './workflows/close-month';

jest.setTimeout(120_000);

const customers = [
  { name: 'Ada', seats: 2 },
  { name: 'Grace', seats: 1 },
];
let app: TestApp;
let controller: InvoicesController;

beforeAll(async () => {
  app = await createTestApp({ app: __dirname });
  const module = await Test.createTestingModule({ imports: [AppModule] })
    .overrideProvider(JobsService)
    .useValue({ client: app.client })
    .compile();
  controller = module.get(InvoicesController);
});
afterAll(() => app?.close());

test('the route starts a run that sends every invoice', async () => {
  const { id } = await controller.start({ customers });
  expect(await app.client.result(id)).toEqual({ sent: 2, cents: 2700 });
});

test('bad input is a 400 that names the field', async () => {
  const error = await controller.start({ customers: [{ name: 'Ada', seats: 0 }] }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(BadRequestException);
  expect(error.getResponse().issues).toMatchObject([{ path: 'customers.0.seats' }]);
});

test('a month waits for approval, even through a crash', async () => {
  const { id } = await app.client.start(closeMonth, { customers });
  for await (const run of app.client.watch(id)) if (run.status === 'waiting') break;
  await app.crashWorker();
  await app.client.signal(id, 'approve', { by: 'Ada' });

  const { cents, approvedBy } = await app.client.result(id);
  expect([cents, approvedBy.toUpperCase()]).toEqual([2700, 'ADA']);
});
