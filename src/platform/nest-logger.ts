import type { LoggerService } from '@nestjs/common';
import { log } from './log.js';

/** Nest's start-up chatter is only of use when debugging. */
export const nestLogger: LoggerService = {
  log: (message: unknown) => log.debug(String(message)),
  warn: (message: unknown) => log.warn(String(message)),
  error: (err: unknown) => log.error({ err }, 'Nest reported an error'),
};
