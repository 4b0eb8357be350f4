import { z } from 'zod';
import { definitionSchema, parseDefinition } from '../ml/pipeline/definition.js';
import { estimatorSchema, tuningSchema } from '../ml/pipeline/estimators.js';
import { stageOptionsSchema } from '../ml/stages/registry.js';
import { PIPELINE_EXAMPLES } from './pipeline-examples.js';

export const schemaRef = (name: string): { $ref: string } => ({ $ref: `#/components/schemas/${name}` });

function namedOptions(union: z.ZodType, suffix: string): [z.ZodType, string][] {
  return ((union as z.ZodDiscriminatedUnion).options as z.ZodObject[]).map((option) => {
    const type = (option.shape.type as z.ZodLiteral<string>).value;
    return [option, type[0].toUpperCase() + type.slice(1) + suffix];
  });
}

/** OpenAPI components, made from the schemas that check definitions: one for each stage and each estimator. */
export function pipelineSchemas(): Record<string, object> {
  const registry = z.registry<{ id: string }>();
  const named: [z.ZodType, string][] = [
    [definitionSchema, 'PipelineDefinition'],
    ...namedOptions(stageOptionsSchema, 'Stage'),
    ...namedOptions(estimatorSchema, 'Estimator'),
    ...namedOptions(tuningSchema.shape.candidates.element, 'Candidate'),
  ];
  for (const [schema, id] of named) registry.add(schema, { id });
  const { schemas } = z.toJSONSchema(registry, { target: 'openapi-3.0', io: 'input', uri: (id) => schemaRef(id).$ref });
  for (const schema of Object.values(schemas)) delete schema.$id;

  const { properties, required = [] } = schemas.PipelineDefinition;
  const added = { version: { type: 'integer' }, createdAt: { type: 'string', format: 'date-time' } };
  const Pipeline = {
    type: 'object',
    properties: { ...properties, ...added },
    required: [...required, ...Object.keys(added)],
    example: {
      ...parseDefinition(PIPELINE_EXAMPLES.simplest.value),
      version: 1,
      createdAt: '2025-01-31T09:00:00.000Z',
    },
  };
  return { ...schemas, Pipeline };
}
