import { Injectable } from '@nestjs/common';

const CENTS_PER_SEAT = 900;

@Injectable()
export class PricesService {
  centsFor(seats: number): number {
    return seats * CENTS_PER_SEAT;
  }
}
