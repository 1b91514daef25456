import { Injectable, OnApplicationShutdown, OnModuleInit } from '@nestjs/common';
import { connect, DirectClient } from 'outlast/client';

/** One client for the process. It connects on first use, so the app starts while Temporal is down. */
@Injectable()
export class JobsService implements OnModuleInit, OnApplicationShutdown {
  client!: DirectClient;

  async onModuleInit(): Promise<void> {
    this.client = await connect();
  }

  async onApplicationShutdown(): Promise<void> {
    await this.client.close();
  }
}
