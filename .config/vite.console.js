// The console as static files, which work from any folder of any server.
import { defineConfig } from 'vite';

export default defineConfig({
  root: 'src/elements/page',
  base: './',
  build: {
    target: 'es2022',
    outDir: '../../../dist/console',
    emptyOutDir: true,
    assetsInlineLimit: 0,
    modulePreload: false,
    chunkSizeWarningLimit: 600,
  },
});
