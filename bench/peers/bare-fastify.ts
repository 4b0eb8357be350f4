import { fastify } from 'fastify';

// The ceiling for a Fastify service: it parses the body and answers a constant.
const ANSWER = { model: 'bookings', version: 1, predictions: [{ prediction: 1, probability: 0.8312345678901234 }] };

const app = fastify().post('/predict', (_request, reply) => void reply.send(ANSWER));
console.log(await app.listen({ host: '127.0.0.1', port: 0 }));
