import { Module } from '@nestjs/common';
import { InvoicesService } from './invoices.service';
import { PricesService } from './prices.service';

@Module({ providers: [InvoicesService, PricesService], exports: [InvoicesService] })
export class BillingModule {}
