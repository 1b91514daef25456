import { Module } from '@nestjs/common';
import { InvoicesController } from './invoices.controller';
import { JobsService } from './jobs.service';

@Module({ controllers: [InvoicesController], providers: [JobsService] })
export class AppModule {}
