import { describe, expect, it } from 'vitest';
import { startCluster, startStreams } from './rig.ts';

describe('with the page on one node and the gateway on another, numbered streams lose and repeat nothing', () => {
  it('when either node is killed, or stops', async () => {
    const cluster = await startCluster(4);
    const { front, back, nodes } = cluster;
    const streams = await startStreams(cluster);
    const move = (balancer, from, to, signal) =>
      streams.survive(() => {
        balancer.pointAt(to);
        return from.stop(signal);
      });
    await move(front, nodes[0], nodes[2], 'SIGKILL');
    await move(back, nodes[1], nodes[3], 'SIGKILL');
    await move(front, nodes[2], nodes[3], 'SIGTERM');
    await streams.finish();
    expect(nodes[2].child.exitCode).toBe(0);
  });

  it('when NATS restarts or drops messages in silence, or the database is away during a resume', async () => {
    const cluster = await startCluster();
    const { nats, front, nodes } = cluster;
    const streams = await startStreams(cluster);
    await streams.survive(() => nats.kill().then(nats.start));

    // The page's node gives its socket up while both nodes still believe in their connections to NATS.
    await streams.survive(async () => {
      nodes[1].nats.blackHole();
      await expect.poll(() => cluster.pi.gateway.sessions()[0].attached).toBe(false);
      nodes[1].nats.cut();
    });

    await streams.survive(async () => {
      const [{ database }] = nodes;
      database.refusing = true;
      database.cut();
      front.cut();
      await expect.poll(() => nodes[0].stderr).toContain('Cannot check a token');
      database.refusing = false;
    });
    await streams.finish();
  });
});
