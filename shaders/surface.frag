// The character's surface. Follows lighting.glsl.
//
// A software renderer pays for every line, taken or not, so a program is compiled for each set of defines:
//
//   SHADED, CHECKER, HEAT, WIRE or GHOST   the style; without one, the material's own look
//   BASE_MAP, SURFACE_MAP, NORMAL_MAP, OCCLUSION_MAP, EMISSION_MAP, TANGENTS, UNLIT   what the material has
//   CUTOUT    fragments outside `alpha_range` belong to another pass, or to none
//   VEIL      the material's alpha is the pixel's
//   XRAY

uniform vec4 base_color;
uniform vec3 emission;
uniform float metallic, roughness, normal_scale, occlusion_strength;
uniform sampler2D base_map, surface_map, normal_map, occlusion_map, emission_map;
uniform sampler2D heat_colors;
uniform bool flat_shaded, orthographic;
uniform float handedness;  // -1 where the pose mirrors the mesh
uniform vec2 alpha_range;
uniform float opacity;

in vec3 view_position;
in vec3 view_normal;
in float surface_heat;
in vec2 surface_uv;
in vec4 surface_color;
in vec3 cell;
in vec3 bind_position;
in vec4 bind_tangent;

out vec4 pixel;

const vec3 CLAY = vec3(0.36, 0.33, 0.30);

vec3 unit(vec3 vector) {
    return vector * inversesqrt(max(dot(vector, vector), 1e-36));
}

// Alternate cubes of the rest shape, averaged over the pixel so that their edges stay smooth.
float checker() {
    vec3 width = fwidth(cell) + 1e-3;
    vec3 sides = 2.0 * (abs(fract((cell - 0.5 * width) / 2.0) - 0.5) - abs(fract((cell + 0.5 * width) / 2.0) - 0.5)) / width;
    return 0.5 - 0.5 * sides.x * sides.y * sides.z;
}

// The normal under the normal map. The tangents come from the surface as it is drawn, so they follow any method.
// `right` and `up` are the steps to the next pixels, and `side` is -1 on the back of a face.
vec3 bumped(vec3 normal, vec3 right, vec3 up, float side) {
#ifdef TANGENTS
    // The file's tangent, as steps across the bound face and off it, which are then taken on the deformed one.
    vec3 bound_right = dFdx(bind_position), bound_up = dFdy(bind_position), bound_area = cross(bound_right, bound_up);
    vec3 off = unit(bound_area), area = cross(right, up), along = bind_tangent.xyz;
    vec3 tangent = dot(cross(along, bound_up), off) * right + dot(cross(bound_right, along), off) * up
        + handedness * dot(along, off) * sqrt(length(bound_area) * length(area)) * unit(area);
    tangent = unit(tangent - normal * dot(normal, tangent));
    vec3 bitangent = cross(side * normal, tangent) * handedness * sign(bind_tangent.w);
#else
    vec2 uv_right = dFdx(surface_uv), uv_up = dFdy(surface_uv);
    float turn = sign(uv_right.x * uv_up.y - uv_right.y * uv_up.x);
    vec3 tangent = turn * (uv_up.y * right - uv_right.y * up);
    vec3 up_the_picture = turn * (uv_up.x * right - uv_right.x * up);
    tangent = unit(tangent - normal * dot(normal, tangent));
    vec3 bitangent = cross(normal, tangent);
    bitangent *= sign(dot(bitangent, up_the_picture));
#endif
    vec3 bump = 2.0 * texture(normal_map, surface_uv).xyz - 1.0;
    return unit(side * normal_scale * (bump.x * tangent + bump.y * bitangent) + max(bump.z, 1e-3) * normal);
}

vec3 own_look(vec3 albedo, vec3 normal, vec3 to_eye) {
    vec2 finish = vec2(roughness, metallic);
    vec3 glow = emission;
    float openness = 1.0;
#ifdef SURFACE_MAP
    finish *= texture(surface_map, surface_uv).gb;
#endif
#ifdef OCCLUSION_MAP
    openness = mix(1.0, texture(occlusion_map, surface_uv).r, occlusion_strength);
#endif
#ifdef EMISSION_MAP
    glow *= texture(emission_map, surface_uv).rgb;
#endif
    return tone_mapped(lit(albedo, finish.y, finish.x, openness, normal, to_eye) + glow);
}

void main() {
    vec3 to_eye = orthographic ? vec3(0.0, 0.0, 1.0) : normalize(-view_position);
    vec3 right = dFdx(view_position), up = dFdy(view_position), facing = unit(cross(right, up));
    bool is_flat = flat_shaded || dot(view_normal, view_normal) < 1e-8;
    vec3 normal = is_flat ? facing : normalize(view_normal);
    // Light the side that is seen. On a coarse mesh, a smooth normal may lean a little past its face.
    bool is_back = is_flat ? !gl_FrontFacing : dot(normal, facing) < -0.5;
    normal = is_back && !is_flat ? -normal : normal;
    float edge_on = 1.0 - min(abs(dot(normal, to_eye)), 1.0);

    vec4 material = base_color * surface_color;
#ifdef BASE_MAP
    material *= texture(base_map, surface_uv);
#endif
#ifdef NORMAL_MAP
    normal = bumped(normal, right, up, is_back ? -1.0 : 1.0);
#endif

    vec4 color = vec4(material.rgb, opacity);
#if defined(SHADED)
    color.rgb = tone_mapped(lit(CLAY, 0.0, 0.55, 1.0, normal, to_eye));
#elif defined(CHECKER)
    color.rgb = tone_mapped(lit(mix(vec3(0.60, 0.55, 0.47), vec3(0.06, 0.15, 0.27), checker()), 0.0, 0.6, 1.0, normal, to_eye));
#elif defined(HEAT)
    // Plain, soft light, so that a colour can be found again in the legend.
    float texels = float(textureSize(heat_colors, 0).x);
    vec3 heat = texture(heat_colors, vec2((0.5 + clamp(surface_heat, 0.0, 1.0) * (texels - 1.0)) / texels, 0.5)).rgb;
    color.rgb = heat * (0.3 + 0.7 * max(dot(normal, normalize(vec3(-0.3, 0.4, 0.85))), 0.0));
#elif defined(WIRE)
    color.rgb = vec3(0.005);
#elif defined(GHOST)
    color = vec4(0.1, 0.75, 1.0, opacity * (0.3 + 0.7 * edge_on * edge_on));
#elif !defined(UNLIT)
    color.rgb = own_look(material.rgb, normal, to_eye);
#endif

#ifdef VEIL
    color.a = material.a;
#endif
#ifdef XRAY
    color.a = 0.14 + 0.45 * edge_on * edge_on;
#ifdef HEAT
    color.a = max(color.a, min(2.0 * surface_heat, 0.9));
#endif
#endif
#ifdef CUTOUT
    if (material.a < alpha_range.x || material.a >= alpha_range.y) discard;
#endif
    pixel = vec4(to_srgb(color.rgb), color.a);
}
