import pg from 'pg';

/**
 * A client whose lost connection fails its query, and is not an unhandled `error` event that ends the process.
 * Pools need it too, since they stop listening to a client that they have lent out.
 */
export class PostgresClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super(config);
    this.on('error', () => undefined);
  }
}
