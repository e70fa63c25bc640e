import { hashHere, type Batch } from './sums.js';

void hashHere().then((hash) => {
  onmessage = async ({ data }: MessageEvent<Batch>) => {
    const hashed = await hash(data);
    postMessage(hashed, { transfer: [hashed.buffer] });
  };
  postMessage('ready');
});
