import type { Access, Route } from '#api';

export interface ServedRoute {
  method: string;
  url: string;
  access?: Access;
  route?: Route;
}

/** Every route that the server has, as it was registered. */
export class RouteTable {
  readonly routes: ServedRoute[] = [];
}
