export * from './helper/index.js';
