import { parseDefinition } from '../ml/pipeline/definition.js';
import { JsonBody } from '../platform/http/json-body.js';
import { serveTasks } from '../platform/tasks/serve-tasks.js';
import { DEFINITION_LIMITS, type DefinitionTasks } from './read-definition.js';

/** From JSON to JSON, which crosses between processes far faster than an object of many fields. */
async function check(bytes: Buffer): Promise<string> {
  return JSON.stringify(parseDefinition(await JsonBody.scanAtOnce(bytes, DEFINITION_LIMITS).parse()));
}

serveTasks({ check } satisfies DefinitionTasks);
