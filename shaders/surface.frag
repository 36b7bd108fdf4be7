// The character's surface, under lights that follow the camera.

const int TEXTURED = 0, SHADED = 1, CHECKER = 2, HEAT = 3, WIRE = 4, GHOST = 5;

uniform int style;
uniform vec4 base_color;
uniform sampler2D base_texture;
uniform sampler2D heat_colors;
uniform bool flat_shaded;
uniform vec2 alpha_range;  // Fragments outside it belong to another pass.
uniform float opacity;

in vec3 view_position;
in vec3 view_normal;
in float surface_heat;
in vec2 surface_uv;
in vec4 surface_color;
in vec3 cell;

out vec4 pixel;

const vec3 CLAY = vec3(0.62, 0.56, 0.50);

// Alternate cubes of the rest shape, averaged over the pixel so that their edges stay smooth.
float checker() {
    vec3 width = fwidth(cell) + 1e-3;
    vec3 sides = 2.0 * (abs(fract((cell - 0.5 * width) / 2.0) - 0.5) - abs(fract((cell + 0.5 * width) / 2.0) - 0.5)) / width;
    return 0.5 - 0.5 * sides.x * sides.y * sides.z;
}

vec3 lit(vec3 albedo, vec3 normal, vec3 to_eye) {
    vec3 key = normalize(vec3(-0.55, 0.65, 0.55)), fill = normalize(vec3(0.8, -0.1, 0.45));
    vec3 light = mix(vec3(0.10, 0.09, 0.09), vec3(0.24, 0.26, 0.30), 0.5 + 0.5 * normal.y)
        + vec3(1.0, 0.96, 0.90) * 0.92 * max(dot(normal, key), 0.0)
        + vec3(0.75, 0.85, 1.0) * 0.24 * max(dot(normal, fill), 0.0);
    float gloss = 0.07 * pow(max(dot(normal, normalize(key + to_eye)), 0.0), 28.0);
    float rim = 0.07 * pow(1.0 - clamp(dot(normal, to_eye), 0.0, 1.0), 3.0);
    // The shoulder keeps the form of a white surface from burning out.
    vec3 color = albedo * light + gloss + rim;
    return color / (1.0 + 0.3 * color * color);
}

void main() {
    vec3 to_eye = normalize(-view_position);
    vec3 facing = normalize(cross(dFdx(view_position), dFdy(view_position)));
    vec3 normal = flat_shaded || dot(view_normal, view_normal) < 1e-8 ? facing : normalize(view_normal);
    // Light the side that is seen. On a coarse mesh, a smooth normal may lean a little past its face.
    normal = dot(normal, facing) < -0.5 ? -normal : normal;

    vec4 material = base_color * surface_color * texture(base_texture, surface_uv);
    float squares = checker();
    if (material.a < alpha_range.x || material.a >= alpha_range.y) discard;

    vec4 color = vec4(lit(material.rgb, normal, to_eye), opacity < 0.0 ? material.a : opacity);
    if (style == SHADED) {
        color.rgb = lit(CLAY, normal, to_eye);
    } else if (style == CHECKER) {
        color.rgb = lit(mix(vec3(0.78, 0.72, 0.62), vec3(0.13, 0.30, 0.48), squares), normal, to_eye);
    } else if (style == HEAT) {
        // Plain, soft light, so that a colour can be found again in the legend.
        float texels = float(textureSize(heat_colors, 0).x);
        vec3 heat = texture(heat_colors, vec2((0.5 + clamp(surface_heat, 0.0, 1.0) * (texels - 1.0)) / texels, 0.5)).rgb;
        color.rgb = heat * (0.3 + 0.7 * max(dot(normal, normalize(vec3(-0.3, 0.4, 0.85))), 0.0));
    } else if (style == WIRE) {
        color.rgb = vec3(0.005);
    } else if (style == GHOST) {
        color = vec4(0.1, 0.75, 1.0, opacity * (0.3 + 0.7 * pow(1.0 - clamp(dot(normal, to_eye), 0.0, 1.0), 2.0)));
    }
    pixel = vec4(pow(clamp(color.rgb, 0.0, 1.0), vec3(1.0 / 2.2)), color.a);
}
