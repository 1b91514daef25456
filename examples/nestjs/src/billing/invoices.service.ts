import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, Logger, OnModuleDestroy } from '@nestjs/common';
import { PricesService } from './prices.service';

/** An ordinary Nest service. It knows nothing of Outlast. */
@Injectable()
export class InvoicesService implements OnModuleDestroy {
  private readonly logger = new Logger(InvoicesService.name);

  constructor(private readonly prices: PricesService) {}

  /** Returns the invoice's amount in cents. */
  async send(customer: string, seats: number, signal: AbortSignal): Promise<number> {
    await sleep(300, undefined, { signal }); // A call to your payment provider goes here.
    const cents = this.prices.centsFor(seats);
    this.logger.log(`Sent ${customer} an invoice for ${cents} cents.`);
    return cents;
  }

  onModuleDestroy(): void {
    this.logger.log('Closed the connection to the payment provider.');
  }
}
