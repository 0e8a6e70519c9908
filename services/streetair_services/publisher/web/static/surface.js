// The model's values between the streets, as the server's tiles. Each costs it work, so few are asked for.

const REST_MS = 200; // the slider must rest this long before an hour's tiles are fetched
const FINEST_ZOOM = 17; // its cells are 5 m or less, and the model holds nothing finer

export class Surface {
  constructor(map) {
    this.map = map;
    map.createPane("surface");
  }

  // The tiles on show stay until all the new ones have come, or the map would blink at every hour.
  show(tiles, isUrgent) {
    if (tiles?.url === this.url) return;
    this.url = tiles?.url;
    clearTimeout(this.waiting);
    this.coming?.remove();
    this.coming = null;
    this.settle?.();
    // Colours of another scale would be misread against the new legend.
    const scale = tiles && `${tiles.subject} ${tiles.scale}`;
    if (scale !== this.scale) this.replace(null);
    this.scale = scale;
    if (!tiles) return;
    this.settled = new Promise((settle) => (this.settle = settle));
    this.waiting = setTimeout(() => this.load(tiles.url), isUrgent || !this.shown ? 0 : REST_MS);
  }

  load(url) {
    const layer = L.tileLayer(url, {
      pane: "surface", opacity: 0, maxZoom: 19, maxNativeZoom: FINEST_ZOOM, updateWhenIdle: true, updateWhenZooming: false,
    });
    const reveal = () => {
      this.coming = null;
      this.replace(layer.setOpacity(1));
      this.settle();
    };
    // Once its address is forgotten, a layer with holes is fetched again when the page is next drawn.
    layer.on("tileerror", () => this.url === url && (this.url = null));
    this.coming = layer.addTo(this.map);
    if (layer.isLoading()) layer.once("load", () => this.coming === layer && reveal());
    else reveal();
  }

  replace(layer) {
    this.shown?.remove();
    this.shown = layer;
  }
}
