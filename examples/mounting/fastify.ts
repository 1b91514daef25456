import Fastify from 'fastify';
import { createHandler, toNodeListener } from 'outlast/http';
import { compress } from './contracts.js';

const jobs = toNodeListener(createHandler({ operations: [compress], basePath: '/jobs' }));

const app = Fastify();
await app.register(async (scope) => {
  // Within this plugin alone, Fastify leaves bodies unread.
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser('*', (_request, _body, done) => done(null));
  scope.all('/jobs/*', (request, reply) => jobs(request.raw, reply.hijack().raw));
});

await app.listen({ port: Number(process.env.PORT ?? 3000), host: '127.0.0.1' });
console.log(app.server.address());
