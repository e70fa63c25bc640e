/** The programs that tests and benchmarks run, each with its Debian package. */
export const TEST_PROGRAMS = {
  [process.env.CHROMIUM ?? 'chromium']: 'chromium',
  sg_decode_sense: 'sg3-utils',
  mtdump: 'simh',
  tapemap: 'hercules',
  tar: 'tar',
  bsdtar: 'libarchive-tools',
  cpio: 'cpio',
  zstd: 'zstd',
  xz: 'xz-utils',
  bzip2: 'bzip2',
  openssl: 'openssl',
  script: 'bsdutils',
  git: 'git',
};
