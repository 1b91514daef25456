import { BadRequestException, Body, Controller, Get, HttpCode, NotFoundException, Param, Post } from '@nestjs/common';
import { InputOf, OutlastError, Run } from 'outlast';
import { sendInvoices } from './activities/send-invoices';
import { JobsService } from './jobs.service';

/** These are your own routes, so your own guards decide who may call them. */
@Controller('invoices')
export class InvoicesController {
  constructor(private readonly jobs: JobsService) {}

  @Post()
  @HttpCode(202)
  start(@Body() input: InputOf<typeof sendInvoices>): Promise<Run> {
    return this.jobs.client.start(sendInvoices, input).catch(throwHttpError);
  }

  @Get(':id')
  get(@Param('id') id: string): Promise<Run> {
    return this.jobs.client.get(id).catch(throwHttpError);
  }
}

function throwHttpError(error: unknown): never {
  if (error instanceof OutlastError && error.code === 'invalid_input') throw new BadRequestException(error.toJSON());
  if (error instanceof OutlastError && error.code === 'run_not_found') throw new NotFoundException(error.toJSON());
  throw error;
}
