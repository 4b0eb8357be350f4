import pg from 'pg';

/**
 * For every pool. A pool stops listening to a client that it has lent out, and a lost connection would then be an
 * unhandled `error` event that ends the process. The borrower's query still fails.
 */
export class PooledClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super(config);
    this.on('error', () => undefined);
  }
}
