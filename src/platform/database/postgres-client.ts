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

const pooled = new Set<PooledClient>();

/** The client of every pool, so that queries to a server that has gone silent can all be failed at once. */
export class PooledClient extends PostgresClient {
  constructor(config?: pg.ClientConfig) {
    super(config);
    pooled.add(this.once('end', () => pooled.delete(this)));
  }

  static disconnectAll(): void {
    for (const { connection } of pooled) connection.stream.destroy(new Error('Connection terminated: no answer'));
  }
}
